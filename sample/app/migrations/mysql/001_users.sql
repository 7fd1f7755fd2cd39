create table users (
  id bigint auto_increment primary key,
  name varchar(100) not null,
  email varchar(254) not null unique,
  age integer
) character set utf8mb4 collate utf8mb4_unicode_ci;
