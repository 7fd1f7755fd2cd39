// Prints how many milliseconds one start takes: node scaled-start.js <shape> <count>
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import Fastify from 'fastify'
import { bean, properties, start, Type } from 'leaven'
import { controller } from 'leaven/web'

const [shape, count] = [process.argv[2], Number(process.argv[3])]
const times = (make) => Array.from({ length: count }, (_, index) => make(index))
const params = () => Type.Object({ id: Type.Integer() })
const root = mkdtempSync(join(tmpdir(), 'leaven-bench-'))
const leaven = (components) => start({ root, env: {}, components, logDestination: { write() {} } })

const SHAPES = {
  beans() {
    const shared = bean({ create: () => 1 })
    return leaven(
      times((index) => bean({ name: `bean${index}`, inject: { shared }, create: () => index })),
    )
  },
  chain() {
    let last = bean({ create: () => 0 })
    times((index) => (last = bean({ name: `bean${index}`, inject: { last }, create: () => index })))
    return leaven([last])
  },
  routes() {
    const routes = (route) =>
      Object.fromEntries(
        times((index) => [index, route.get(`/r${index}/:id`, { params: params() }, () => '')]),
      )
    return leaven([controller({ name: 'many', routes })])
  },
  'plain routes'() {
    const fastify = Fastify()
    times((index) => fastify.get(`/r${index}/:id`, { schema: { params: params() } }, () => ''))
    return fastify.ready()
  },
  properties() {
    const fields = Object.fromEntries(
      times((index) => [`key${index}`, Type.Integer({ minimum: 0 })]),
    )
    return leaven([bean({ inject: { all: properties('many', fields) }, create: () => 1 })])
  },
}

if (shape === 'properties') {
  writeFileSync(
    join(root, 'application.yml'),
    `many:\n${times((index) => `  key${index}: ${index}\n`).join('')}`,
  )
}
const began = performance.now()
await SHAPES[shape]()
console.log(performance.now() - began)
rmSync(root, { recursive: true })
