import { bean, onMissingBean, onProperty, onWebApplication, starter } from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { HelloService } from './hello-service.ts'
import { HelloProperties } from './properties.ts'

export default starter({
  name: 'hello',
  when: [onWebApplication(), onProperty('hello.enabled', { matchIfMissing: true })],
  beans: [
    bean({
      provides: HelloService,
      when: [onMissingBean()],
      inject: { settings: HelloProperties },
      create: ({ settings }) => new HelloService(settings),
    }),
    bean({
      provides: Endpoint,
      name: 'helloEndpoint',
      inject: { hello: HelloService },
      create: ({ hello }) => ({ id: 'hello', read: () => ({ introduction: hello.say() }) }),
    }),
  ],
})
