import {
  type Bean,
  bean,
  type Condition,
  type Dependencies,
  type Injected,
  type Token,
  token,
} from 'leaven'
import { type Route, type RouteBuilder, routeBuilder } from './route.ts'
import { checkController } from './unguarded.ts'

export interface Controller {
  readonly name: string
  readonly path: string
  readonly routes: Readonly<Record<string, Route>>
  /** @internal */ readonly declaration?: object
}

export const Controller: Token<Controller> = token('controller')

export interface ControllerOptions<D extends Dependencies, Base extends string> {
  /** The first half of each route's name, and the name of the controller's logger. */
  readonly name: string
  /** The prefix of its routes. */
  readonly path?: Base
  readonly inject?: D
  readonly when?: readonly Condition[]
  readonly routes: (
    route: RouteBuilder<Base>,
    dependencies: Injected<D>,
  ) => Readonly<Record<string, Route>>
}

/**
 * Declares routes under one path. A controller is a bean.
 *
 * @example
 * export const helloController = controller({
 *   name: 'hello',
 *   path: '/hello',
 *   inject: { hello: HelloService },
 *   routes: (route, { hello }) => ({
 *     greet: route.get('/:name', ({ params }) => hello.greet(params.name)),
 *   }),
 * })
 */
export function controller<D extends Dependencies = {}, Base extends string = ''>(
  options: ControllerOptions<D, Base>,
): Bean<Controller> {
  const { name, path = '', inject, when, routes } = options
  return bean({
    provides: Controller,
    name,
    inject,
    when,
    create: (dependencies: Injected<D>) => {
      checkController(options)
      return { name, path, routes: routes(routeBuilder, dependencies), declaration: options }
    },
  })
}
