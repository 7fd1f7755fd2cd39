import { properties, Type } from 'leaven'

export const HelloProperties = properties('hello', {
  enabled: Type.Boolean({ default: true, description: 'Whether the starter is on.' }),
  name: Type.String({ default: 'world', description: 'Who is speaking.' }),
  address: Type.String({ default: 'nowhere', description: 'Where they come from.' }),
  prefix: Type.String({ default: 'Hello, ', description: 'What a greeting starts with.' }),
  suffix: Type.String({ default: '!', description: 'What a greeting ends with.' }),
})
