import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { databaseFor, needs } from '../support/databases.js'
import { project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { needsRedis, redisFor } from '../support/redis.js'

export const needsCluster = { skip: needsRedis.skip || needs.mysql.skip }

/** Three processes of ./service, started together on an empty MariaDB and one Redis. */
export async function cluster(t, properties = {}) {
  const database = await databaseFor(t, 'mysql')
  const root = project(t, {}, ['croner', 'ioredis', 'kysely', 'mysql2'])
  cpSync(new URL('service', import.meta.url), root, { recursive: true })
  const all = { ...database.properties, ...redisFor(t).properties(), ...properties }
  const args = Object.entries(all).map(([key, value]) => `--${key}=${value}`)

  async function start() {
    const instance = spawnNode(t, join(root, 'main.js'), { args })
    return { ...instance, pid: instance.child.pid, url: await instance.url() }
  }
  return { database, start, instances: await Promise.all([start(), start(), start()]) }
}

/** Never rejects: a request that gets no answer has the status 0. */
export async function send(method, url, body) {
  const headers = body && { 'content-type': 'application/json' }
  try {
    const response = await fetch(url, { method, headers, body: JSON.stringify(body) })
    const text = await response.text()
    return { status: response.status, body: response.ok && text ? JSON.parse(text) : text }
  } catch (error) {
    return { status: 0, body: String(error.cause ?? error) }
  }
}

export const ticksRunTwice = (database) =>
  database.query('select tick from runs group by tick having count(*) > 1')
