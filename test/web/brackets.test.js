import { Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { faults, post, serve } from './serve.js'

const FORM = 'application/x-www-form-urlencoded'
const Ids = Type.Array(Type.Integer())
const Search = Type.Partial(
  Type.Object({
    ids: Ids,
    name: Type.String(),
    filter: Type.Partial(Type.Object({ name: Type.String(), open: Type.Boolean(), ids: Ids })),
    items: Type.Array(Type.Object({ id: Type.Integer() })),
    quantity: Type.Record(Type.String(), Type.Integer()),
    pair: Type.Tuple([Type.String(), Type.Integer()]),
    any: Type.Unknown(),
    'page[size]': Type.Integer(),
    'page[ids]': Ids,
    'tags[]': Type.Array(Type.String()),
  }),
)

/** Sends the same fields as a query and as both kinds of form. Each gives its value, or its faults. */
async function reader(t, schema) {
  const body = Type.Intersect([schema, Type.Object({ file: Type.Optional(Upload()) })])
  const app = await serve(t, (route) => ({
    query: route.get('/', { query: schema }, ({ query }) => query),
    form: route.post('/', { body }, ({ body }) => body),
  }))
  return async (text) => {
    const payload = new FormData()
    for (const [name, value] of new URLSearchParams(text)) payload.append(name, value)
    const responses = [
      await app.inject(`/?${text}`),
      await post(app, text, FORM),
      await app.inject({ method: 'POST', url: '/', payload }),
    ]
    return responses.map((it) =>
      it.statusCode === 400 ? faults(it).join().replace(/^\w+ /, '') : it.json(),
    )
  }
}

async function check(t, schema, cases) {
  const read = await reader(t, schema)
  for (const [text, wanted] of cases) t.strictSame(await read(text), Array(3).fill(wanted), text)
}

t.test('brackets give lists and objects, converted at any depth', (t) =>
  check(t, Search, [
    ['ids[]=1&ids[]=2', { ids: [1, 2] }],
    ['ids%5B%5D=1', { ids: [1] }],
    ['ids=1&ids=2&utm_source=a&utm[b]=c&[=d', { ids: [1, 2] }],
    ['ids[10]=3&ids[9]=2&ids[0]=1', { ids: [1, 2, 3] }],
    ['ids[4294967294]=1&ids[99999999999999999999]=2', { ids: [1, 2] }],
    ['filter[name]=007&filter[open]=true&filter[x]=1', { filter: { name: '007', open: true } }],
    ['filter[ids][]=1', { filter: { ids: [1] } }],
    ['filter[ids]=1', { filter: { ids: [1] } }],
    ['items[0][id]=1&items[1][id]=2', { items: [{ id: 1 }, { id: 2 }] }],
    ['quantity[17]=2&quantity[constructor]=1', { quantity: { 17: 2, constructor: 1 } }],
    ['pair[1]=2&pair[0]=1', { pair: ['1', 2] }],
    ['any[a][0]=1', { any: { a: ['1'] } }],
  ]),
)

t.test('brackets that cannot be read are a fault of their field', (t) =>
  check(t, Search, [
    ['name[]=a', 'name: must be string'],
    ['name[a]=b', 'name: must be string'],
    ['ids[]=a', 'ids[0]: must be integer'],
    ['ids[a]=1', 'ids: must be array'],
    ['ids[-1]=1', 'ids: must be array'],
    ['filter[]=a', 'filter: must be object'],
    ['ids=1&ids[]=2', 'ids: must not be sent both with and without brackets'],
    ['ids[]=1&ids[0]=2', 'ids: must not mix [] with numbers or names'],
    ['ids[=1', 'ids: has brackets that do not pair up'],
    ['ids[0]x]=1', 'ids: has brackets that do not pair up'],
    ['items[][id]=1', 'items: must number its items, as in [0][name]'],
    ['pair[1]=2', 'pair: must number its items from 0, without a gap'],
    [`any${'[a]'.repeat(21)}=1`, 'any: is nested more than 20 levels deep'],
    ['any[__proto__][admin]=1', 'any: must not have the key [__proto__]'],
    ['any[constructor][prototype][a]=1', 'any: must not have the key [constructor][prototype]'],
  ]),
)

t.test('a name that is declared with its brackets keeps them', (t) =>
  check(t, Search, [
    ['page[size]=5&tags[]=a', { 'page[size]': 5, 'tags[]': ['a'] }],
    ['page[ids][]=5', { 'page[ids]': [5] }],
  ]),
)

t.test('an open object keeps the keys that it takes as they are', async (t) => {
  await check(t, Type.Record(Type.String(), Type.Integer()), [['a[b]=1', { 'a[b]': 1 }]])
  await check(t, Type.Object({ ids: Ids }, { additionalProperties: true }), [
    ['ids[]=1&a[b]=2', { ids: [1], 'a[b]': '2' }],
  ])
  await check(t, Type.Record(Type.String(), Type.Object({ min: Type.Integer() })), [
    ['age[min]=1', { age: { min: 1 } }],
  ])
})

t.test('a query with brackets is judged the same after another part has failed', async (t) => {
  const options = { params: Type.Object({ id: Type.Integer() }), query: Search }
  const app = await serve(t, (route) => ({ find: route.get('/:id', options, () => 'found') }))
  t.strictSame(faults(await app.inject('/a?ids[]=1')), ['path id: must be integer'])
  t.strictSame(faults(await app.inject('/a?ids[=1')), [
    'path id: must be integer',
    'query ids: has brackets that do not pair up',
  ])
})

t.test('a record of lists reads the brackets of a list, and keeps any others', async (t) => {
  await check(t, Type.Record(Type.String(), Ids), [
    ['a[]=1&a[]=2&b[0]=3&c=4', { a: [1, 2], b: [3], c: [4] }],
    ['a[b]=1', { 'a[b]': [1] }],
  ])
  await check(t, { type: 'object', patternProperties: { '\\]$': Ids } }, [
    ['a[]=1', { 'a[]': [1] }],
  ])
})
