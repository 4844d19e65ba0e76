"""A scenario drafted from a table of products and their sales: rows → items → defaults → a draft → its file."""
