"""The blocks, bound to one country's data: estimate, project, check."""
