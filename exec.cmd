@rem Scripts in package.json begin with "exec", so that sh hands signals to the server.
@rem Windows has no such command, and finds this file instead.
@%*
