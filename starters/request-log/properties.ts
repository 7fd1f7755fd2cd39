import { properties, Type } from 'leaven'

export const RequestLogProperties = properties('leaven.request-log', {
  enabled: Type.Boolean({
    default: true,
    description: 'Whether routes with the option `log` are logged.',
  }),
  all: Type.Boolean({
    default: false,
    description: 'Whether every route of a controller is logged.',
  }),
})
