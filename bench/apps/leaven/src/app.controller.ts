import { bean, properties, type Static, Type } from 'leaven'
import { controller } from 'leaven/web'

const NewUser = Type.Object({
  name: Type.String({ minLength: 1, maxLength: 100 }),
  email: Type.String({ format: 'email' }),
  age: Type.Integer({ minimum: 0 }),
})
const User = Type.Object({ id: Type.Integer(), ...NewUser.properties })

const Service = bean({
  name: 'service',
  inject: { settings: properties('hello', { name: Type.String() }) },
  create: ({ settings }) => ({
    say: () => `Hello from ${settings.name}`,
    add: (user: Static<typeof NewUser>) => ({ id: 1, ...user }),
  }),
})

export const appController = controller({
  name: 'app',
  inject: { service: Service },
  routes: (route, { service }) => ({
    say: route.get('/hello/say', () => service.say()),
    add: route.post('/users', { body: NewUser, response: User, status: 201 }, ({ body }) =>
      service.add(body),
    ),
  }),
})
