import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_ENDPOINT_INVALID:
    'An `Endpoint` has no usable id or path, or two endpoints have one id or path.',
  LEAVEN_ENDPOINT_UNGUARDED: 'The endpoints ask for roles, and nothing can check them.',
  LEAVEN_HEALTH_INVALID:
    'Two health indicators have one name, a group names one that does not exist, or two groups have one path.',
  LEAVEN_MANAGEMENT_SERVER_FAILED:
    'The actuator cannot listen on `management.server.address` and `management.server.port`.',
  LEAVEN_METRIC_CONFLICT: 'Two different metrics have one name.',
})
