import { join } from 'node:path'
import t from 'tap'
import { checkout } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

t.test(
  "the sample prints its console's link, and serves the hello starter's endpoint",
  async (t) => {
    const env = { DATABASE_URL: 'sqlite::memory:' }
    const app = spawnNode(t, join(checkout, 'sample/app/dist/main.js'), { env })
    const [, link] = await app.printed(/Console: (http[^"\s]+)/)
    t.match(await (await fetch(link)).text(), '<title>Leaven console</title>')
    t.same(await (await fetch(new URL('hello', link))).json(), {
      introduction: 'Hello! My name is xiaoming, I come from beijing',
    })
  },
)
