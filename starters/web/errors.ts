import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_PORT_IN_USE: 'Another process listens on `server.port`.',
  LEAVEN_LISTEN_FAILED: 'The server cannot listen on `server.address` and `server.port`.',
  LEAVEN_SSL_INVALID: 'The certificate or key of `server.ssl.*` is missing or cannot be used.',
  LEAVEN_WEB_SETTING_INVALID: 'A `server.*` or `leaven.web.*` property is unsafe or cannot work.',
  LEAVEN_ROUTE_CLASH: 'Two routes have the same method and path.',
  LEAVEN_ROUTE_INVALID: "A route's path, schema or options cannot be used.",
  LEAVEN_ROUTE_UNGUARDED: 'A route or an interceptor asks for a check, and nothing would run it.',
  LEAVEN_RESPONSE_INVALID:
    "A handler's result breaks the route's response schema, or has no JSON form.",
  LEAVEN_NO_CURRENT_REQUEST: '`RequestContext.request` was read outside a request.',
})
