"""The routes that turn users' files into the inputs of a request. `app.tables` does the reading."""
