"""Results as people see them: tables, diagrams, plots and the report."""
