"""The site and its JSON API: parse, call, show."""
