import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { openDataSource } from 'leaven/datasource'
import { folder } from './folders.js'

const SERVERS = {
  mysql: {
    name: 'MySQL or MariaDB',
    user: 'root',
    port: Number(process.env.TEST_MYSQL_PORT ?? 3306),
    home: '',
    drop: (database) => `drop database if exists ${database}`,
    start: 'docker run -p 127.0.0.1:3306:3306 -e MARIADB_ALLOW_EMPTY_ROOT_PASSWORD=1 mariadb',
  },
  postgres: {
    name: 'PostgreSQL',
    user: 'postgres',
    port: Number(process.env.TEST_POSTGRES_PORT ?? 5432),
    home: 'postgres',
    drop: (database) => `drop database if exists ${database} with (force)`,
    start: 'docker run -p 127.0.0.1:5432:5432 -e POSTGRES_HOST_AUTH_METHOD=trust postgres',
  },
}

const urlOf = (dialect, database, port = SERVERS[dialect].port) =>
  `${dialect}://${SERVERS[dialect].user}@127.0.0.1:${port}/${database}`

/** Runs a statement on a connection that is opened for it, and returns the rows. */
export async function queryOnce(url, sql, parameters) {
  const source = await openDataSource({ url, pool: { initializationFailTimeout: 1 } })
  try {
    return (await source.query(sql, parameters)).rows
  } finally {
    await source.close()
  }
}

async function optionsFor(dialect) {
  const { name, port, home, start } = SERVERS[dialect]
  try {
    await queryOnce(urlOf(dialect, home), 'select 1')
    return { skip: false }
  } catch (cause) {
    const absence = `no ${name} on 127.0.0.1:${port}; start one with: ${start}`
    if (process.env.CI) throw new Error(`There is ${absence}`, { cause })
    return { skip: absence }
  }
}

/** The options of a test that needs this kind of database. */
export const needs = {
  sqlite: { skip: false },
  mysql: await optionsFor('mysql'),
  postgres: await optionsFor('postgres'),
}

/**
 * An empty database, which is dropped when the test ends. `properties` makes an application use it,
 * and `query` looks into it from outside. A server's has `urlAt(port)`, for going through a proxy.
 */
export async function databaseFor(t, dialect) {
  const describe = (url, more) => ({
    dialect,
    url,
    properties: { 'leaven.datasource.url': url },
    query: (sql, parameters) => queryOnce(url, sql, parameters),
    ...more,
  })
  if (dialect === 'sqlite') return describe(`sqlite:${join(folder(t), 'test.db')}`)
  const { home, port, drop } = SERVERS[dialect]
  const name = `leaven_test_${randomBytes(8).toString('hex')}`
  await queryOnce(urlOf(dialect, home), `create database ${name}`)
  t.teardown(() => queryOnce(urlOf(dialect, home), drop(name)))
  return describe(urlOf(dialect, name), { name, port, urlAt: (at) => urlOf(dialect, name, at) })
}

const onEach = (dialects) => (t, title, body) => {
  for (const dialect of dialects) {
    t.test(`${title}, on ${SERVERS[dialect]?.name ?? 'SQLite'}`, needs[dialect], async (t) => {
      await body(t, await databaseFor(t, dialect))
    })
  }
}

/** A data source that is closed when the test ends. `warnings` has what it logged. */
export async function sourceFor(t, options) {
  const warnings = []
  const source = await openDataSource({ logger: { warn: (it) => warnings.push(it) }, ...options })
  t.teardown(() => source.close())
  return Object.assign(source, { warnings })
}

/** `onEachDatabase(t, title, async (t, database) => {})` is one test for each of the three. */
export const onEachDatabase = onEach(['sqlite', 'mysql', 'postgres'])

/** The same without SQLite. */
export const onEachServer = onEach(['mysql', 'postgres'])
