"""People in towns, who walk about and commute, and infect those within a few metres."""
