import { database, Transactions } from 'leaven/orm'
import { appFor } from '../support/app.js'

/** An application on this database, with its `db` and `tx`. */
export async function ormFor(t, { properties: own }, { properties, ...options } = {}) {
  const app = await appFor(t, {
    packages: ['kysely'],
    properties: { ...own, ...properties },
    ...options,
  })
  return { app, db: await app.get(database()), tx: await app.get(Transactions) }
}

/** The same with a table of numbers. `stored` is what others can see of it. */
export async function numbersFor(t, target, options) {
  await target.query('create table numbers (n integer primary key)')
  const orm = await ormFor(t, target, options)
  const values = (rows) => rows.map(({ n }) => n)
  return {
    ...orm,
    add: (n, db = orm.db) => db.insertInto('numbers').values({ n }).execute(),
    seen: async () => values(await orm.db.selectFrom('numbers').select('n').orderBy('n').execute()),
    stored: async () => values(await target.query('select n from numbers order by n')),
  }
}

/** A promise, and the function that resolves it. */
export function signal() {
  let send
  const received = new Promise((resolve) => (send = resolve))
  return { send, received }
}

export function fail() {
  throw new Error('Changed my mind')
}

export const ignore = () => {}
