import { execFile } from 'node:child_process'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import t from 'tap'
import { tsc } from '../../scripts/project.js'
import { checkout, project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'
import { checkValid } from './documented.js'

const tools = createRequire(new URL('tools/package.json', import.meta.url))
const generator = join(dirname(tools.resolve('openapi-typescript/package.json')), 'bin/cli.js')

const CLIENT = `
import createClient from 'openapi-fetch'
import type { paths } from './api.js'

export async function tour(baseUrl: string) {
  const api = createClient<paths>({ baseUrl })
  const created = await api.POST('/users', { body: { name: 'Ada', email: 'ada@example.test' } })
  const params = { path: { id: created.data!.id } }
  const found = await api.GET('/users/{id}', { params })
  const refused = await api.POST('/users', { body: { name: 'Bob', email: 'none' } })
  const sent = await api.POST('/mail', { body: { email: found.data!.email, text: 'Hello' } })
  const greeted = await api.GET('/hello/{name}', { params: { path: { name: 'Zoë' } }, parseAs: 'text' })
  const deleted = await api.DELETE('/users/{id}', { params })
  const missed = await api.GET('/users/{id}', { params })
  return {
    age: found.data?.age satisfies number | null | undefined,
    fields: refused.error?.errors?.map(({ field }) => field),
    accepted: sent.data?.accepted,
    greeting: greeted.data,
    statuses: [deleted.response.status, missed.error?.status],
  }
}

export function mistakes(api: ReturnType<typeof createClient<paths>>) {
  // @ts-expect-error there is no such path
  api.GET('/nowhere')
  // @ts-expect-error the id is a number
  api.GET('/users/{id}', { params: { path: { id: 'one' } } })
  // @ts-expect-error the address is missing
  api.POST('/users', { body: { name: 'Ada' } })
  // @ts-expect-error a user has no such field
  api.GET('/users/{id}', { params: { path: { id: 1 } } }).then(({ data }) => data?.password)
}
`

t.test("a client that is generated from the sample's document compiles, and works", async (t) => {
  const app = spawnNode(t, join(checkout, 'sample/app/dist/main.js'), {
    args: ['--server.servlet.context-path=/api'],
    env: { DATABASE_URL: 'sqlite::memory:' },
  })
  const url = new URL('/api/v3/api-docs', await app.url())
  const document = await (await fetch(url)).json()
  await checkValid(t, document)

  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2022', types: [] }
  const files = { 'client.ts': CLIENT, 'tsconfig.json': { compilerOptions }, 'api.json': document }
  const cwd = project(t, files, ['openapi-fetch'])
  const node = (...args) =>
    promisify(execFile)(process.execPath, args, { cwd }).catch(({ stdout, stderr }) => {
      throw new Error(stdout + stderr)
    })
  await node(generator, 'api.json', '--output', 'api.d.ts')
  await node(tsc)

  const { tour } = await import(pathToFileURL(join(cwd, 'client.js')).href)
  t.strictSame(await tour(new URL(document.servers[0].url, url).href), {
    age: null,
    fields: ['email'],
    accepted: ['ada@example.test'],
    greeting: 'Hello, Zoë!',
    statuses: [204, 404],
  })
})
