// The limit: no routing to speak of, and no validation.
import { createServer } from 'node:http'

createServer((request, response) => {
  const send = (status, type, body) =>
    response.writeHead(status, { 'content-type': type, 'content-length': body.length }).end(body)
  if (request.method === 'GET')
    return send(200, 'text/plain', `Hello from ${process.env.HELLO_NAME}`)
  const chunks = []
  request.on('data', (chunk) => chunks.push(chunk))
  return request.on('end', () => {
    send(201, 'application/json', JSON.stringify({ id: 1, ...JSON.parse(Buffer.concat(chunks)) }))
  })
}).listen(Number(process.env.PORT), '127.0.0.1')
