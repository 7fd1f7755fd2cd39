PRAGMA foreign_keys=OFF;
BEGIN TRANSACTION;
CREATE TABLE leaven_migrations (
      name varchar(190) not null primary key,
      format integer not null,
      checksum varchar(64),
      state varchar(10) not null,
      started_at varchar(24) not null
    );
INSERT INTO leaven_migrations VALUES('0_log',1,'da37e40b2eb1d6304e06ffc214cd79e9f2fdd97db70e697ace66dea413148f30','applied','2026-12-24T10:56:55.307Z');
INSERT INTO leaven_migrations VALUES('1_books.down',1,'779954814abd65b479dc69bb8e75dac0935d6cab8fdc4815d66e5b051df9afa5','applied','2026-12-24T10:56:55.310Z');
INSERT INTO leaven_migrations VALUES('1_books.up',1,'8bcdc0de21ce985d2ed573d9e3cfa392264a05fe0843b306debb28ccdd54b01d','applied','2026-12-24T10:56:55.311Z');
INSERT INTO leaven_migrations VALUES('2_a.undo',1,'b99e900ec5fb0ec1edc950a6fb6383c9aa5185c78b457f8675084ebe183739fd','applied','2026-12-24T10:56:55.312Z');
INSERT INTO leaven_migrations VALUES('3_crlf',1,'5b60de6099dabbccf0b4981b534616046a63bd03190936f90f4059720022f55c','applied','2026-12-24T10:56:55.313Z');
INSERT INTO leaven_migrations VALUES('4_cr',1,'7c2ee20d9049b82b6c3179cce776b1b6fbaa02efa394371a975f820bcd839483','applied','2026-12-24T10:56:55.314Z');
INSERT INTO leaven_migrations VALUES('5_sections',1,'4242c45eb5122625fbd5c50a58da90a58630de4ad253892c9921183da494308b','applied','2026-12-24T10:56:55.314Z');
INSERT INTO leaven_migrations VALUES('6_history',1,'35a3699d23d78c04feb017a0c10762a4a7cb0c50cd6dc4484136bbaa078dbe4e','applied','2026-12-24T10:56:55.315Z');
INSERT INTO leaven_migrations VALUES('7_comment',1,'3edda6f0e731459416392082a25b91df46fd08f2af98fe5ab8de592b9b91bd8c','applied','2026-12-24T10:56:55.316Z');
INSERT INTO leaven_migrations VALUES('B2__all',1,'c20a00b5d3bcd596768099c267a40874098f16a671db184675f23a91b04f7da3','applied','2026-12-24T10:56:55.317Z');
INSERT INTO leaven_migrations VALUES('R__bean',1,NULL,'applied','2026-12-24T10:56:55.318Z');
INSERT INTO leaven_migrations VALUES('R__view',1,'e3c386300e9b95292a20413519ac2eb52a41ddcb78241793efd0765cda3a6df8','applied','2026-12-24T10:56:55.664Z');
INSERT INTO leaven_migrations VALUES('U3__books',1,'6a937c21e249d6c530b32565a9681cf44f73a5568a5ee5c911d36a5b1dea2a3d','applied','2026-12-24T10:56:55.665Z');
INSERT INTO leaven_migrations VALUES('V1.1__b',1,'4238a55599f64005885fde54a909f8303d508113314f3ef31ee0133788aee143','applied','2026-12-24T10:56:55.674Z');
INSERT INTO leaven_migrations VALUES('V1_2__c',1,'08c6a2254d2ae74f3821059e67fcad94bd129fe0463ba986d51c9cb255c425ae','applied','2026-12-24T10:56:55.675Z');
INSERT INTO leaven_migrations VALUES('V1__a',1,'d8d581c4d8f2371f23077fe17c704c9268d0962e1ffa4d39ccb47afbed14d35b','applied','2026-12-24T10:56:55.675Z');
INSERT INTO leaven_migrations VALUES('V3__books',1,'f5aa5d45ce153945a72e3234b212227528183a823b33c48e03e0f368f7cb5e69','applied','2026-12-24T10:56:55.676Z');
INSERT INTO leaven_migrations VALUES('V4__text',1,'43f8a8021a2c33aeff919ac8f31ff9e500c6195652a09e9412efb7ee26a5a3f8','applied','2026-12-24T10:56:55.676Z');
INSERT INTO leaven_migrations VALUES('afterMigrate',1,'7be556b6e593d1b17c284e327994ed208f6dab783b3d5b329deb756679032628','applied','2026-12-24T10:56:55.677Z');
INSERT INTO leaven_migrations VALUES('beforeClean__x',1,'04a1ce6272e62ef52b0a67b4c8adcfd0a6f53f1788f2e38d4417dfc5d924f2dd','applied','2026-12-24T10:56:55.683Z');
CREATE TABLE log (step varchar(30));
INSERT INTO log VALUES('1_books.down');
INSERT INTO log VALUES('1_books.up');
INSERT INTO log VALUES('2_a.undo');
INSERT INTO log VALUES(replace('a\nb','\n',char(10)));
INSERT INTO log VALUES(replace('c\nd','\n',char(10)));
INSERT INTO log VALUES('before');
INSERT INTO log VALUES('up');
INSERT INTO log VALUES('down');
INSERT INTO log VALUES('nested');
INSERT INTO log VALUES('B2__all');
INSERT INTO log VALUES('bean');
INSERT INTO log VALUES('R__view');
INSERT INTO log VALUES('U3__books');
INSERT INTO log VALUES('V1.1__b');
INSERT INTO log VALUES('V1_2__c');
INSERT INTO log VALUES('V1__a');
INSERT INTO log VALUES('V3__books');
INSERT INTO log VALUES('${flyway:user} é');
INSERT INTO log VALUES('afterMigrate');
INSERT INTO log VALUES('beforeClean__x');
COMMIT;
