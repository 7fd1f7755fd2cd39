import { Type } from 'leaven'
import { UniqueViolationError } from 'leaven/datasource'
import { repository, Transactions } from 'leaven/orm'
import { controller, HttpError } from 'leaven/web'
import { Db } from './database.ts'
import { Welcome } from './welcome.service.ts'

const body = Type.Object({
  name: Type.String({ minLength: 1, maxLength: 100 }),
  email: Type.String({ format: 'email', maxLength: 254 }),
  age: Type.Optional(Type.Union([Type.Integer({ minimum: 0, maximum: 150 }), Type.Null()])),
})

const response = Type.Object({ id: Type.Integer(), ...body.properties }, { $id: 'User' })

const params = Type.Object({ id: Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER }) })

const query = Type.Object({
  page: Type.Optional(Type.Integer({ description: 'From 0.' })),
  size: Type.Optional(Type.Integer()),
  sort: Type.Optional(Type.String({ description: 'Such as `name` or `age,desc`.' })),
})

export const usersController = controller({
  name: 'users',
  path: '/users',
  inject: { db: Db, tx: Transactions, welcome: Welcome },
  routes(route, { db, tx, welcome }) {
    const users = repository(db, 'users', { sortable: ['name', 'email', 'age'] })
    return {
      list: route.get('/', { query }, ({ query }) => users.page(query)),

      create: route.post('/', { body, response, status: 201 }, ({ body: { name, email, age } }) =>
        tx.run(async () => {
          const user = await users.insert({ name, email, age }).catch(refuseDuplicate)
          tx.afterCommit(() => welcome.send(user))
          return user
        }),
      ),

      get: route.get(
        '/:id',
        { params, response },
        async ({ params }) => (await users.find(params.id)) ?? noSuchUser(),
      ),

      replace: route.put('/:id', { params, body, response }, async ({ params, body }) => {
        const { name, email, age = null } = body
        const user = await users.update(params.id, { name, email, age }).catch(refuseDuplicate)
        return user ?? noSuchUser()
      }),

      delete: route.delete('/:id', { params, status: 204 }, async ({ params }) => {
        if (!(await users.delete(params.id))) noSuchUser()
      }),
    }
  },
})

function noSuchUser(): never {
  throw new HttpError(404, 'No such user')
}

function refuseDuplicate(error: unknown): never {
  throw error instanceof UniqueViolationError
    ? new HttpError(409, 'That e-mail address is taken')
    : error
}
