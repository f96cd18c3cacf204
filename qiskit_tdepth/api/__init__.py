"""The public functions, which validate their arguments and call the pipeline, and their result types."""
