import type { FastifyInstance } from 'fastify'
import { type Principal, Tokens } from 'leaven/security'
import { controller } from 'leaven/web'
import { exactly } from './exactly.ts'

declare const either: 'public' | 'required'
const sure = exactly<Principal>()
const unsure = exactly<Principal | undefined>()

controller({
  name: 'doors',
  inject: { tokens: Tokens },
  routes: (route, { tokens }) => ({
    bare: route.get('/', ({ principal }) => exactly<string>()(principal.subject)),
    unmarked: route.get('/', { log: 'x' }, ({ principal }) => sure(principal)),
    staff: route.get('/', { auth: { roles: ['admin'] } }, ({ principal }) => sure(principal)),
    open: route.get('/', { auth: 'public' }, ({ principal }) => unsure(principal)),
    optional: route.get('/', { auth: 'optional' }, ({ principal }) => unsure(principal)),
    either: route.get('/', { auth: either }, ({ principal }) => unsure(principal)),
    // @ts-expect-error -- not one of the choices
    misspelt: route.get('/', { auth: 'pubic' }, () => ''),
    // @ts-expect-error -- a subject is text
    issue: route.get('/', () => tokens.issue({ subject: 7 })),
  }),
})

declare const fastify: FastifyInstance
fastify.get('/', { config: { auth: 'optional' } }, ({ principal }) => unsure(principal))
