import { bean, Logger, onProperty, onWebApplication, starter } from 'leaven'
import { Interceptor } from 'leaven/web'
import { requestLog } from './interceptor.ts'
import { RequestLogProperties } from './properties.ts'

export default starter({
  name: 'request-log',
  when: [onWebApplication(), onProperty('leaven.request-log.enabled', { matchIfMissing: true })],
  beans: [
    bean({
      provides: Interceptor,
      name: 'request-log',
      inject: { logger: Logger, settings: RequestLogProperties },
      create: ({ logger, settings }) => requestLog(logger, settings.all),
    }),
  ],
})
