import { Body, Controller, Get, Injectable, Module, Post } from '@nestjs/common'
import { ConfigModule, ConfigService } from '@nestjs/config'
import { IsEmail, IsInt, Length, Min } from 'class-validator'

class NewUser {
  @Length(1, 100) name!: string
  @IsEmail() email!: string
  @IsInt() @Min(0) age!: number
}

@Injectable()
class AppService {
  private readonly name: string

  constructor(config: ConfigService) {
    this.name = config.getOrThrow('HELLO_NAME')
  }

  say(): string {
    return `Hello from ${this.name}`
  }

  add({ name, email, age }: NewUser): object {
    return { id: 1, name, email, age }
  }
}

@Controller()
class AppController {
  constructor(private readonly service: AppService) {}

  @Get('hello/say')
  say(): string {
    return this.service.say()
  }

  @Post('users')
  add(@Body() user: NewUser): object {
    return this.service.add(user)
  }
}

@Module({
  imports: [ConfigModule.forRoot()],
  controllers: [AppController],
  providers: [AppService],
})
export class AppModule {}
