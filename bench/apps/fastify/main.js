import Fastify from 'fastify'

const fields = {
  name: { type: 'string', minLength: 1, maxLength: 100 },
  email: { type: 'string', format: 'email' },
  age: { type: 'integer', minimum: 0 },
}
const schema = {
  body: { type: 'object', properties: fields, required: ['name', 'email', 'age'] },
  response: { 201: { type: 'object', properties: { id: { type: 'integer' }, ...fields } } },
}
const name = process.env.HELLO_NAME

const fastify = Fastify()
fastify.get('/hello/say', () => `Hello from ${name}`)
fastify.post('/users', { schema }, (request, reply) => {
  reply.code(201)
  return { id: 1, ...request.body }
})
await fastify.listen({ port: Number(process.env.PORT), host: '127.0.0.1' })
