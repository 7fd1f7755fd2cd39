import { properties, Type } from 'leaven'

export const IdProperties = properties('id', {
  workerId: Type.Integer({
    default: 0,
    minimum: 0,
    maximum: 1023,
    description: 'Tells this instance from the others. Each needs its own.',
  }),
})
