import { Type } from 'leaven'
import t from 'tap'
import { post, serve } from './serve.js'

const operation = (op) => Type.Object({ op: Type.Literal(op), of: Type.Ref('Term') })
const Term = Type.Cyclic(
  { Term: Type.Union([operation('abs'), operation('neg'), Type.Number()]) },
  'Term',
)
const nested = (depth, leaf) => (depth === 0 ? leaf : { op: 'neg', of: nested(depth - 1, leaf) })

t.test('a deep value of a recursive union is checked without trying every path', async (t) => {
  const app = await serve(t, (route) => ({
    echo: route.post('/', { body: Term, response: Term }, ({ body }) => body),
  }))
  t.equal((await post(app, nested(100, 'text'))).statusCode, 400)
  t.strictSame((await post(app, nested(100, 1))).json(), nested(100, 1))
})

t.test('and so is one whose branches are told apart by their last field', async (t) => {
  const branch = (op) => Type.Object({ of: Type.Ref('Term'), op: Type.Literal(op) })
  const body = Type.Cyclic(
    { Term: Type.Union([branch('abs'), branch('neg'), Type.Number()]) },
    'Term',
  )
  const app = await serve(t, (route) => ({ echo: route.post('/', { body }, ({ body }) => body) }))
  t.equal((await post(app, nested(100, 'text'))).statusCode, 400)
  t.strictSame((await post(app, nested(100, 1))).json(), nested(100, 1))
})

t.test('branches of a response that differ only further down are told apart', async (t) => {
  const Guest = Type.Object({ id: Type.Integer() })
  const Admin = Type.Object({ admin: Type.Literal(true), key: Type.String() })
  const either = (wrap) => ({ response: Type.Union([wrap(Guest), wrap(Admin)]) })
  const guest = { id: 1, admin: false, key: 'secret' }
  const app = await serve(t, (route) => ({
    one: route.get(
      '/one',
      either((user) => Type.Object({ user })),
      () => ({ user: guest }),
    ),
    list: route.get(
      '/list',
      either((user) => Type.Array(user)),
      () => [guest],
    ),
  }))
  t.strictSame((await app.inject('/one')).json(), { user: { id: 1 } })
  t.strictSame((await app.inject('/list')).json(), [{ id: 1 }])
})
