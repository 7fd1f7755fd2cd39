import type {} from '@fastify/websocket'
import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import type {
  FastifyReply,
  FastifyRequest,
  onSendHookHandler,
  preHandlerAsyncHookHandler,
  preHandlerHookHandler,
} from 'fastify'
import { Type } from 'leaven'
import { controller } from 'leaven/web'
import * as v from 'valibot'
import type { WebSocket } from 'ws'
import { z } from 'zod'
import { exactly } from './exactly.ts'

const Zod = z.object({ id: z.number(), at: z.date().optional() })
const Valibot = v.object({ id: v.number() })
const Ark = type({ id: 'number' })

controller({
  name: 'libraries',
  routes: (route) => ({
    input: route.post(
      '/:id',
      {
        params: Ark,
        query: Valibot,
        headers: z.object({ 'X-Count': z.coerce.number() }),
        body: z.object({ word: z.string().transform((word) => word.length) }),
      },
      ({ params, query, headers, body }) => [
        exactly<{ id: number }>()(params),
        exactly<{ id: number }>()(query),
        exactly<number>()(headers['x-count']),
        exactly<{ word: number }>()(body),
      ],
    ),
    zod: route.get('/', { response: Zod }, () => ({ id: 1n, at: new Date() })),
    ark: route.get('/', { response: { 200: Ark, 404: z.null() } }, () => null),
    valibot: route.get('/', { response: toStandardJsonSchema(Valibot) }, () => ({ id: 1 })),
    json: route.get('/', { response: z.object({ any: z.json() }) }, () => ({ any: { a: [1] } })),
    tuple: route.get('/', { response: z.tuple([z.string(), z.int()]) }, () => [new Date(), 1n]),
    // @ts-expect-error -- a tuple keeps its order
    wrongTuple: route.get('/', { response: z.tuple([z.boolean(), z.int()]) }, () => [1, true]),
    // @ts-expect-error -- the id is a number
    wrongZod: route.get('/', { response: Zod }, () => ({ id: '1' })),
    // @ts-expect-error -- the id is missing
    wrongArk: route.get('/', { response: Ark }, () => ({})),
    // @ts-expect-error -- the body has no such field
    wrongValibot: route.post('/', { body: Valibot }, ({ body }) => body.name),
  }),
})

declare const awaited: preHandlerAsyncHookHandler
declare const calledBack: preHandlerHookHandler
declare const onSend: onSendHookHandler
declare function narrow(
  request: FastifyRequest<{ Params: { id: string } }>,
  reply: FastifyReply,
): Promise<void>

controller({
  name: 'fastify',
  routes: (route) => ({
    hooks: route.post(
      '/',
      {
        body: Zod,
        preHandler: [awaited, calledBack, narrow],
        onRequest: async (request, reply) => reply.header('x-id', exactly<string>()(request.id)),
        preValidation(_request, _reply, done) {
          done()
        },
        preSerialization: async (_request, _reply, payload) => ({ payload }),
        onSend,
        errorHandler: (error, _request, reply) => reply.send(error.code),
      },
      ({ body }) => exactly<number>()(body.id),
    ),
    settings: route.get(
      '/',
      {
        config: { tenant: true },
        bodyLimit: 10,
        constraints: { version: '1.0.0' },
        logLevel: 'warn',
      },
      () => '',
    ),
    schema: route.post(
      '/',
      { schema: { body: Zod, querystring: Type.Object({ page: Type.Integer() }) } },
      ({ body, query }) => [exactly<number>()(body.id), exactly<number>()(query.page)],
    ),
    braces: route.get('/v{major}/:year(^\\d{2,4}$)/{day:\\d{2}}/{name}.{type}', ({ params }) =>
      exactly<Record<'major' | 'year' | 'day' | 'name' | 'type', string>>()(params),
    ),
    socket: route.get('/:room', { websocket: true }, (socket, { params }) => {
      exactly<WebSocket>()(socket)
      socket.send(params.room)
    }),
    // @ts-expect-error -- an auth belongs among the options
    auth: route.get('/', { config: { auth: 'required' } }, () => ''),
    // @ts-expect-error -- a limit is a number
    limit: route.get('/', { bodyLimit: '1MB' }, () => ''),
    // @ts-expect-error -- a hook belongs among the options
    middleware: route.get('/', narrow, () => ''),
  }),
})
