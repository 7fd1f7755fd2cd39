import { bean, onMissingBean, starter } from 'leaven'
import { IdGenerator } from './id-generator.ts'
import { IdProperties } from './properties.ts'

export default starter({
  name: 'id',
  beans: [
    bean({
      provides: IdGenerator,
      when: [onMissingBean()],
      inject: { settings: IdProperties },
      create: ({ settings }) => new IdGenerator(settings.workerId),
    }),
  ],
})
