"""A benchmark's result for people to read: tables, figures and the page that holds them."""
