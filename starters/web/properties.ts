import { properties, Type } from 'leaven'

export const ServerProperties = properties('server', {
  port: Type.Integer({
    default: 8080,
    minimum: 0,
    maximum: 65_535,
    description: 'The port to listen on. 0 picks a free one.',
  }),
  address: Type.String({
    default: '0.0.0.0',
    description: 'The address to listen on. The default is every IPv4 interface; `::` adds IPv6.',
  }),
})
