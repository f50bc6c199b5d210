"""What every layer stands on: errors, array types, random streams, intervals and plain files."""
