"""Text, xlsx and Parquet files as plain tables."""
