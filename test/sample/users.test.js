import { join } from 'node:path'
import t from 'tap'
import { onEachDatabase } from '../support/databases.js'
import { checkout } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

async function sample(t, { url }) {
  const args = [`--leaven.datasource.url=${url}`]
  const app = spawnNode(t, join(checkout, 'sample/app/dist/main.js'), { args })
  const base = await app.url()
  const send = async (method, path, body) => {
    const content = body && {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    }
    const response = await fetch(`${base}/users${path}`, { method, ...content })
    const text = await response.text()
    return [response.status, text && JSON.parse(text)]
  }
  return { ...app, send }
}

const ada = { name: "Ada 🍞 '); --", email: 'ada@example.test', age: 36 }
const bob = { name: 'Bob', email: 'bob@example.test', age: null }

onEachDatabase(t, 'users are created, read, replaced, listed and deleted', async (t, target) => {
  const { send } = await sample(t, target)
  t.strictSame(await send('POST', '', { ...ada, id: 7 }), [201, { id: 1, ...ada }])
  t.strictSame(await send('POST', '', bob), [201, { id: 2, ...bob }])
  t.strictSame(await send('GET', '/1'), [200, { id: 1, ...ada }])
  t.match(await send('POST', '', { ...bob, email: 'ADA@example.test' }), [409, { detail: /taken/ }])
  t.match(await send('PUT', '/2', ada), [409])
  t.strictSame(await send('PUT', '/2', bob), [200, { id: 2, ...bob }])
  t.strictSame(await send('PUT', '/2', { ...bob, age: 0 }), [200, { id: 2, ...bob, age: 0 }])
  t.strictSame(await send('GET', '?size=1&page=1&sort=name,desc'), [
    200,
    { content: [{ id: 1, ...ada }], page: { number: 1, size: 1, totalElements: 2, totalPages: 2 } },
  ])
  t.strictSame(await send('DELETE', '/1'), [204, ''])

  for (const request of [
    ['GET', '/1'],
    ['PUT', '/1', ada],
    ['DELETE', '/1'],
    ['GET', '/99999999999'],
  ]) {
    t.match(await send(...request), [404], request.join(' '))
  }
  for (const request of [
    ['GET', '/x'],
    ['GET', '?sort=secret'],
    ['GET', '?page=-1'],
    ['POST', '', { ...ada, email: 'ada' }],
    ['POST', '', { ...ada, age: -1 }],
  ]) {
    t.match(await send(...request), [400], JSON.stringify(request))
  }
})

onEachDatabase(t, 'every acknowledged write is there after a kill', async (t, target) => {
  const first = await sample(t, target)
  const acknowledged = []
  const write = async (writer) => {
    for (let count = 0; ; count++) {
      const [status, user] = await first.send('POST', '', {
        ...ada,
        email: `${writer}.${count}@example.test`,
      })
      if (status !== 201) return
      if (acknowledged.push(user) === 40) first.child.kill('SIGKILL')
    }
  }
  await Promise.allSettled(['a', 'b', 'c', 'd'].map(write))
  t.ok(acknowledged.length >= 40)

  const [, { content }] = await (await sample(t, target)).send('GET', '?size=100')
  t.strictSame(
    acknowledged.map(({ id }) => content.find((user) => user.id === id)),
    acknowledged,
  )
})
