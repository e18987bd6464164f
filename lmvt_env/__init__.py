"""A base station that streams video to several clients, as Gymnasium environments."""
