import type { Generated, Kysely } from 'kysely'
import { bean } from 'leaven'
import { type DataSource, dataSource } from 'leaven/datasource'
import { database, Migration, type Page, repository, Transactions } from 'leaven/orm'
import { exactly } from './exactly.ts'

interface Schema {
  users: { id: Generated<number>; name: string; age: number | null }
  tags: { slug: string; uses: number }
}
type User = { id: number; name: string; age: number | null }

bean({
  inject: { db: database<Schema>(), tx: Transactions, reports: dataSource('reports') },
  async create({ db, tx, reports }) {
    exactly<Kysely<Schema>>()(db)
    exactly<DataSource>()(reports)
    exactly<number>()(await tx.run(async () => 1 + 1))
    // @ts-expect-error There is no such propagation.
    await tx.run(() => {}, { propagation: 'mandatory' })

    const users = repository(db, 'users', { sortable: ['name'] })
    exactly<User>()(await users.insert({ name: 'Ada' }))
    exactly<User | undefined>()(await users.update(1, { age: null }))
    exactly<Page<User>>()(await users.page({}, (eb) => eb('age', '>', 17)))
    await repository(db, 'tags', { key: 'slug' }).find('bread')

    // @ts-expect-error A name is required.
    await users.insert({ age: 1 })
    // @ts-expect-error The key is a number.
    await users.find('1')
    // @ts-expect-error There is no such column.
    await users.page({}, (eb) => eb('height', '>', 1))
    // @ts-expect-error There is no such column.
    repository(db, 'users', { sortable: ['height'] })
    // @ts-expect-error There is no such table.
    repository(db, 'orders')
    // @ts-expect-error A table without `id` must name its key.
    repository(db, 'tags')
  },
})

// @ts-expect-error A migration needs a name.
bean({ provides: Migration, create: () => ({ up() {} }) })
