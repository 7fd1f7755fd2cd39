import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_PORT_IN_USE: 'Another process listens on `server.port`.',
  LEAVEN_LISTEN_FAILED: 'The server cannot listen on `server.address` and `server.port`.',
})
