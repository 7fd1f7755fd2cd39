import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { testApp } from 'leaven/testing'
import { onEachDatabase } from '../../support/databases.js'
import { checkout } from '../../support/folders.js'

export const MAIN = join(checkout, 'sample/conduit/dist/main.js')
export const PASSWORD = 'correct horse'

/** Conduit on this database, and ways to call it. */
export async function conduit(t, database, { properties, ...options } = {}) {
  const app = await testApp({
    main: pathToFileURL(MAIN).href,
    ...options,
    properties: {
      ...database.properties,
      'leaven.security.passwords.cost': 4,
      'leaven.scheduling.enabled': false,
      ...properties,
    },
  })
  t.teardown(() => app.close())

  /** As RealWorld's own tests do, it names JSON as the content type even when there is no body. */
  function callerWith(token) {
    const headers = {
      'content-type': 'application/json',
      ...(token && { authorization: `Token ${token}` }),
    }
    const call = (method) => async (path, payload) => {
      const response = await app.inject({ method, url: `/api${path}`, headers, payload })
      return { status: response.statusCode, ...(response.body && response.json()) }
    }
    return { get: call('GET'), post: call('POST'), put: call('PUT'), delete: call('DELETE') }
  }

  const guest = callerWith()

  async function signUp(username, email = `${username}@example.test`) {
    const { user } = await guest.post('/users', { user: { username, email, password: PASSWORD } })
    const caller = callerWith(user.token)
    async function publish(fields) {
      const article = { title: 'A title', description: 'In short', body: 'At length', ...fields }
      return (await caller.post('/articles', { article })).article
    }
    return { ...caller, publish }
  }

  return { app, guest, callerWith, signUp }
}

export const onEachConduit = (t, title, body) =>
  onEachDatabase(t, title, async (t, database) => body(t, await conduit(t, database)))

export const refusal = (status, ...body) => ({ status, errors: { body } })

export const profileOf = (username, following = false) => ({
  username,
  bio: '',
  image: '',
  following,
})

/** Starts them all at once. */
export const together = (count, call) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(index)))

export const statusesOf = (responses) => responses.map(({ status }) => status).sort((a, b) => a - b)
