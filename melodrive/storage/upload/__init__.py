"""Sends the vendor's JSON to a server, by way of an outbox on disk."""
