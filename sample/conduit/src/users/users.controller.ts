import { Type } from 'leaven'
import { controller } from 'leaven/web'
import { Login, NewUser, User, UserChanges } from './schemas.ts'
import { Users } from './users.service.ts'

const response = Type.Object({ user: User })

export const usersController = controller({
  name: 'users',
  path: '/api',
  inject: { users: Users },
  routes: (route, { users }) => ({
    register: route.post(
      '/users',
      { auth: 'public', body: Type.Object({ user: NewUser }), response, status: 201 },
      async ({ body }) => ({ user: await users.register(body.user) }),
    ),
    login: route.post(
      '/users/login',
      { auth: 'public', body: Type.Object({ user: Login }), response },
      async ({ body }) => ({ user: await users.login(body.user) }),
    ),
    current: route.get('/user', { response }, async ({ principal }) => ({
      user: await users.get(principal.subject),
    })),
    update: route.put(
      '/user',
      { body: Type.Object({ user: UserChanges }), response },
      async ({ principal, body }) => ({ user: await users.update(principal.subject, body.user) }),
    ),
  }),
})
