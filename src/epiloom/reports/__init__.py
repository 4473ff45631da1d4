"""Result files, charts, the HTML report and its translations."""
