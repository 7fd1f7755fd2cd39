import { bean, token, Type } from 'leaven'
import { controller, ErrorHandler, RequestContext, sendEvents, Upload } from 'leaven/web'
import { exactly } from './exactly.ts'

const User = Type.Object({ name: Type.String() })
const When = Type.String({ format: 'date-time' })
const Row = Type.Object({
  id: Type.Integer(),
  at: When,
  seen: Type.Array(When),
  gone: Type.Union([When, Type.Null()]),
})
const Clock = token<() => Date>('clock')

controller({
  name: 'users',
  path: '/teams/:team',
  inject: { clock: Clock, context: RequestContext },
  routes: (route, { clock, context }) => ({
    injected: route.get('/', () => [
      exactly<Date>()(clock()),
      exactly<string | undefined>()(context.id),
    ]),
    named: route.get('/:id', ({ params }) => exactly<Record<'team' | 'id', string>>()(params)),
    converted: route.get(
      '/:id',
      {
        params: Type.Object({ id: Type.Integer() }),
        query: Type.Object({ tag: Type.Array(Type.String()) }),
        headers: Type.Object({ 'X-Count': Type.Integer() }),
      },
      ({ params, query, headers }) => [
        exactly<number>()(params.id),
        exactly<string[]>()(query.tag),
        exactly<number>()(headers['x-count']),
      ],
    ),
    echo: route.post('/', { body: User, response: User }, async ({ body }) => body),
    byStatus: route.get('/', { response: { 200: User, 202: Type.Null() } }, () => null),
    upload: route.post('/', { body: Type.Object({ photo: Upload() }) }, ({ body }) =>
      exactly<File>()(body.photo),
    ),
    events: route.get('/', (_, reply) => sendEvents(reply, () => [{ data: 1 }])),
    braces: route.get('/{id}/{year:\\d+}/:day(^\\d{2}$)', ({ params }) =>
      exactly<Record<'team' | 'id' | 'year' | 'day', string>>()(params),
    ),
    any: route.all('/', { body: User }, ({ body }) =>
      exactly<{ name: string } | undefined>()(body),
    ),
    signed: route.post('/', { rawBody: true }, ({ rawBody }) => exactly<Buffer>()(rawBody)),
    row: route.get('/', { response: Row }, async () => ({
      id: 1n,
      at: new Date(),
      seen: [new Date()],
      gone: new Date(),
    })),
    // @ts-expect-error -- a boolean is no date
    flag: route.get('/', { response: Row }, () => ({ id: 1, at: true, seen: [], gone: null })),
    // @ts-expect-error -- a date is no literal
    kind: route.get('/', { response: Type.Literal('a') }, () => new Date()),
    // @ts-expect-error -- the bytes are kept only when asked for
    unsigned: route.post('/', ({ rawBody }) => rawBody),
    // @ts-expect-error -- the path has no such parameter
    unnamed: route.get('/:id', ({ params }) => params.name),
    // @ts-expect-error -- a body without a schema is unknown
    unchecked: route.post('/', ({ body }) => body.name),
    // @ts-expect-error -- the response needs a name
    incomplete: route.get('/', { response: User }, () => ({})),
    // @ts-expect-error -- no such option
    misspelt: route.get('/', { log: 'x', respones: User }, () => ''),
  }),
})

// @ts-expect-error -- an ErrorHandler answers at once
bean({ provides: ErrorHandler, create: () => ({ map: async () => undefined }) })
