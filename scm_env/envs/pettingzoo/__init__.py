"""The environments in which each controlled company is an agent."""
