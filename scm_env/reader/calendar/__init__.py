"""From labels to dates, and from dates to a line of equal periods."""
