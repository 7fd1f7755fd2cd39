import Fastify from 'fastify'
import { Kysely, MysqlDialect } from 'kysely'
import { createPool } from 'mysql2'

const db = new Kysely({ dialect: new MysqlDialect({ pool: createPool(process.env.DATABASE_URL) }) })
const schema = {
  params: { type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] },
}

const fastify = Fastify()
fastify.get('/accounts/:id', { schema }, ({ params }) =>
  db.selectFrom('accounts').selectAll().where('id', '=', params.id).executeTakeFirstOrThrow(),
)
fastify.post('/transfers', () =>
  db.transaction().execute(async (trx) => {
    await trx.insertInto('entries').values({ amount: -5 }).execute()
    await trx.insertInto('entries').values({ amount: 5 }).execute()
    return 'done'
  }),
)
await fastify.listen({ port: Number(process.env.PORT), host: '127.0.0.1' })
