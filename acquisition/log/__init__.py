"""The log: SQLite files that hold every byte, action and set-up, each row with its checksum."""
