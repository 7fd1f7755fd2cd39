import { HelloService } from 'hello-leaven-starter'
import { controller } from 'leaven/web'

export const helloController = controller({
  name: 'hello',
  path: '/hello',
  inject: { hello: HelloService },
  routes: (route, { hello }) => ({
    say: route.get('/say', { log: 'Introduces the service' }, () => hello.say()),
    greet: route.get('/:name', ({ params }) => hello.greet(params.name)),
  }),
})
