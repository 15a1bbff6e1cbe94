-- A store in format 1, with requests in every state. Never regenerate this: it stands for users' data.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('1');
CREATE TABLE clearings (
	slot BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	seconds DOUBLE NOT NULL, 
	scheme TEXT NOT NULL, 
	requests INTEGER NOT NULL, 
	bids INTEGER NOT NULL, 
	contracts INTEGER NOT NULL, 
	revenue DOUBLE NOT NULL, 
	upper_bound DOUBLE, 
	fallback BOOLEAN NOT NULL, 
	note TEXT, 
	tariff BLOB NOT NULL, 
	PRIMARY KEY (slot)
);
INSERT INTO "clearings" VALUES(1001,100000.0,6.99490614999945137242e-01,'item',9,9,8,5.43833270549944700197e+03,5.44081771222088536902e+03,0,'no price fits every link: 1 requests are rationed',X'7801AD544B8AC3300CBD4AF03A18CB767E73885EA07431249D123A8421E9AECCDDC7B125B791DD8142BC7025BDA7274532BD8BEB380DE2A310DFE3741565F85D5CE07814430F6B64E8B53895C5EAEBE003F9881BF20DC3915F115E313DE45BC26DC0B95E4D78CD70E4737DAED7507E13F239DE12DE321CFBE5F5633DEC87EB733ED78F38F6C371AE078F81E3C423033B06459FE02CBFB3A8D9053F657494428CA44A649068DA482A0BF1B538CBB7F2C4C1F6331C57DC3D32F135CECBCD3D3F500A9CFB338FFD393CC7C3E7A12CFC659454685A6F6A7F03C8A6B68DAADA569B4A775697858BC1E664435E3543DD35FEAE98960D3BF8CD5E885D5A4BBD39FF701FA946B69BD3F92CBF87F9BCDCC6E9B2FE1180956E15E10EA30FF63EB347F5CC9E42D91D81B705732B789E466A67F690925E4532EB58A9A7DF3FD0743E0C');
INSERT INTO "clearings" VALUES(1002,100100.0,3.13767699992695270339e-03,'item',0,0,0,0.0,0.0,0,NULL,X'7801D553C16E83300CFD1594338A621348D847F407AA1E2668A7A8139AA0B769FFBE80E3140CD2346997E500B6DFF3B363CCA7BA87A1572F857A0FC35D95F49E62E07C567D0773A4EF505DCA62F6917C603FE115FB95C013BF66BC167A896F19B7844BBD86F146E0892FF5A59EE37C47F912F78C7B81A77E65FD5C2FF523F5255FEA673CF52371A907CF81A7896746EA180C5F215ACB37CB9A2DF97B46CB29CCD855C90C16DD37B29785BC2DD15A5A597152FB079C583C2E99BA85717AC4F5036330BA1F63E8AEB48EA7D75359FCD3C772B5F13A3DC2F036FF5B603594053D2BA30DDB76B19122A05D639DA9BDC7AAC6D6C6790068D89CE310A91F70FF1CF8B5206A270EDF7D3D93B58DA871737E4A582757DA6F4E4BC997AF6F8C6A223D');
CREATE TABLE contracts (
	number INTEGER NOT NULL, 
	request BIGINT NOT NULL, 
	start_slot BIGINT NOT NULL, 
	end_slot BIGINT NOT NULL, 
	paths JSON NOT NULL, 
	detour JSON, 
	rate_mbps DOUBLE NOT NULL, 
	unit_price DOUBLE NOT NULL, 
	rationed BOOLEAN NOT NULL, 
	made_at DOUBLE NOT NULL, 
	begins DOUBLE NOT NULL, 
	ends DOUBLE NOT NULL, 
	day TEXT NOT NULL, 
	meter INTEGER NOT NULL, 
	reply_meter INTEGER NOT NULL, 
	revision BIGINT NOT NULL, 
	settled BOOLEAN NOT NULL, 
	served_until DOUBLE NOT NULL, 
	unserved_seconds DOUBLE NOT NULL, 
	bytes_delivered BIGINT NOT NULL, 
	bytes_dropped BIGINT NOT NULL, 
	meter_bytes BIGINT NOT NULL, 
	meter_dropped BIGINT NOT NULL, 
	meter_age DOUBLE NOT NULL, 
	measured_mbps DOUBLE NOT NULL, 
	problem TEXT, 
	PRIMARY KEY (number), 
	FOREIGN KEY(request) REFERENCES requests (number), 
	CONSTRAINT sold_once UNIQUE (request, start_slot)
);
INSERT INTO "contracts" VALUES(1,1,1001,1001,'[[["dc1", "dc3"], 1.0]]',NULL,4.0,30.0,0,100000.0,100100.0,100200.0,'1970-01-02',0,0,1,1,100200.0,0.0,50000000,900,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(2,2,1001,1001,'[[["dc2", "dc5"], 1.0]]',NULL,2.0,40.0,0,100000.0,100100.0,100200.0,'1970-01-02',0,0,1,1,100200.0,25.0,8589934592,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(3,4,1001,1009,'[[["dc9", "dc10"], 1.0]]',NULL,10.0,200.0,1,100000.0,100100.0,101000.0,'1970-01-02',0,0,1,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(4,5,1001,1009,'[[["dc1", "dc3", "dc4"], 1.0]]',NULL,3.66663527497234076335e-01,200.0,0,100000.0,100100.0,101000.0,'1970-01-02',1,0,1,0,100190.0,0.0,777,5,782,5,91.5,1.25,NULL);
INSERT INTO "contracts" VALUES(5,6,1001,1009,'[[["dc7", "dc8"], 1.0]]',NULL,3.0,2.50000000000000035518e+01,0,100000.0,100100.0,100210.0,'1970-01-02',0,0,2,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(6,8,1001,1009,'[[["dc4", "dc5", "dc6"], 0.3333333333333333], [["dc4", "dc7", "dc6"], 0.3333333333333333], [["dc4", "dc8", "dc6"], 0.25], [["dc4", "dc3", "dc6"], 0.08333333333333333]]',NULL,15.0,200.0,0,100000.0,100100.0,101000.0,'1970-01-02',1,0,1,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(7,9,1001,1009,'[[["dc11", "dc12"], 1.0]]','[[["dc11", "dc10", "dc12"], 1.0]]',2.0,35.0,0,100000.0,100100.0,101000.0,'1970-01-02',0,0,6,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(8,10,1001,1001,'[[["dc5", "dc2"], 1.0]]',NULL,1.0,20.0,0,100000.0,100100.0,100200.0,'1970-01-02',1,1,1,0,100100.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(9,11,1003,1004,'[[["dc3", "dc6"], 1.0]]',NULL,6.0,2.22222222222222214331e+01,0,100210.0,100300.0,100500.0,'1970-01-02',0,1,3,0,100300.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(10,11,1005,1005,'[[["dc3", "dc6"], 1.0]]',NULL,4.0,1.11111111111111107165e+01,0,100210.0,100500.0,100600.0,'1970-01-02',1,2,3,0,100500.0,0.0,0,0,0,0,0.0,0.0,NULL);
INSERT INTO "contracts" VALUES(11,12,1005,1005,'[[["dc8", "dc10"], 1.0]]',NULL,4.0,14.1,0,100210.0,100500.0,100500.0,'1970-01-02',1,1,5,0,100500.0,0.0,0,0,0,0,0.0,0.0,NULL);
CREATE TABLE facts (
	"key" TEXT NOT NULL, 
	value JSON NOT NULL, 
	PRIMARY KEY ("key")
);
INSERT INTO "facts" VALUES('epoch','{"is": 1797817272132}');
INSERT INTO "facts" VALUES('slot_seconds','{"is": 100.0}');
INSERT INTO "facts" VALUES('closed','{"is": 1002}');
INSERT INTO "facts" VALUES('contracts','{"is": 11}');
INSERT INTO "facts" VALUES('revision','{"is": 6}');
INSERT INTO "facts" VALUES('meters','{"is": 3}');
INSERT INTO "facts" VALUES('down','{"is": [["dc11", "dc12"]]}');
INSERT INTO "facts" VALUES('ports','{"is": [["dc1", "dc2", 2], ["dc2", "dc1", 2]]}');
CREATE TABLE ledger (
	contract BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	micros BIGINT NOT NULL, 
	made_at DOUBLE NOT NULL, 
	PRIMARY KEY (contract, kind), 
	FOREIGN KEY(contract) REFERENCES contracts (number)
);
INSERT INTO "ledger" VALUES(1,'charge',120000000,100000.0);
INSERT INTO "ledger" VALUES(2,'charge',80000000,100000.0);
INSERT INTO "ledger" VALUES(3,'charge',2000000000,100000.0);
INSERT INTO "ledger" VALUES(4,'charge',73332705,100000.0);
INSERT INTO "ledger" VALUES(5,'charge',75000000,100000.0);
INSERT INTO "ledger" VALUES(6,'charge',3000000000,100000.0);
INSERT INTO "ledger" VALUES(7,'charge',70000000,100000.0);
INSERT INTO "ledger" VALUES(8,'charge',20000000,100000.0);
INSERT INTO "ledger" VALUES(2,'credit',20000000,100200.0);
INSERT INTO "ledger" VALUES(9,'charge',133333333,100210.0);
INSERT INTO "ledger" VALUES(10,'charge',44444444,100210.0);
INSERT INTO "ledger" VALUES(11,'charge',56400000,100210.0);
INSERT INTO "ledger" VALUES(11,'refund',56400000,100210.0);
CREATE TABLE outlook (
	slot BIGINT NOT NULL, 
	tariff BLOB NOT NULL, 
	bids JSON NOT NULL, 
	shadow_prices JSON NOT NULL, 
	PRIMARY KEY (slot)
);
INSERT INTO "outlook" VALUES(1002,X'7801AD52C16E83300CFD1594338A622790B05FA97A82768A3AA1097A9BF6EF0BC44EC1204D93E643B0FD9E9F9DE02FF588E3A0DE2AF511C787AAF3774E89CB450D3D2C99A14775ADAB25C61C03C7845B8EADC089DF30DE083DE23BC65DC6A55ECB782B70E24B7DA9E7B9DEE77A8907C683C0695ED9BFF4A379A4BEE44BFD82D33C12977AF07A707AF1C2A089C1F01592B7FEB3A2D9E5F8C8E8B88419872E85C1A2C7418EB250B62579EB281B0E8D7FC249CDD392A97B9CE6675A3F300653F839C5FEB6AEE3024EB7F919C7F7653BC169A8AB7C5AA30DFB6EF5316740FBD679D38480B6C1CE2545000D3B3B4F65F513EEBF037F1644ED85F1DDB76FB2F51135EEECB7826DB1D561675D2EBE7EFF0014C3F0EC','[0]','[]');
CREATE TABLE requests (
	number INTEGER NOT NULL, 
	tenant TEXT NOT NULL, 
	id TEXT NOT NULL, 
	status TEXT NOT NULL, 
	src TEXT NOT NULL, 
	dst TEXT NOT NULL, 
	first_slot BIGINT NOT NULL, 
	last_slot BIGINT NOT NULL, 
	terms JSON NOT NULL, 
	"match" JSON NOT NULL, 
	src_port INTEGER, 
	dst_port INTEGER, 
	size BIGINT DEFAULT '0' NOT NULL, 
	made_at DOUBLE NOT NULL, 
	unit_price DOUBLE, 
	note TEXT, 
	idempotency_key TEXT, 
	fingerprint TEXT, 
	PRIMARY KEY (number), 
	CONSTRAINT one_id_a_tenant UNIQUE (id, tenant), 
	CONSTRAINT one_key_a_tenant UNIQUE (tenant, idempotency_key)
);
INSERT INTO "requests" VALUES(1,'operator','finished','sold','dc1','dc3',1001,1001,'{"id": "finished", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[30, 4]]}','[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 1]',NULL,1,1,100000.0,30.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(2,'acme','credited','sold','dc2','dc5',1001,1001,'{"id": "credited", "start": 1001, "src": "dc2", "dst": "dc5", "demand": [[40, 2]]}','[["10.0.2.0/24"], ["10.0.5.0/24"], null, null, 2]',NULL,2,1,100000.0,40.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(3,'operator','priced-out','priced-out','dc1','dc3',1001,1001,'{"id": "priced-out", "start": 1001, "src": "dc1", "dst": "dc3", "demand": [[2, 9]]}','[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 3]',NULL,3,1,100000.0,30.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(4,'operator','rationed','sold','dc9','dc10',1001,1009,'{"id": "rationed", "start": 1001, "src": "dc9", "dst": "dc10", "demand": [[200, 25]], "slots": 9}','[["10.0.9.0/24"], ["10.0.10.0/24"], null, null, 4]',NULL,4,9,100000.0,200.0,'rationed: demand does not fit the link at any price on offer',NULL,NULL);
INSERT INTO "requests" VALUES(5,'zeta','active','sold','dc1','dc4',1001,1009,'{"id": "active", "start": 1001, "src": "dc1", "dst": "dc4", "utility": "alpha-fair", "weight": 60, "alpha": 1.2, "slots": 9}','[["10.0.1.128/25"], ["10.0.4.0/24"], null, null, 5]',NULL,5,18,100000.0,200.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(6,'operator','stopped','cancelled','dc7','dc8',1001,1009,'{"id": "stopped", "start": 1001, "src": "dc7", "dst": "dc8", "demand": [[25, 3]], "slots": 9}','[["10.0.7.0/24"], ["10.0.8.0/24"], null, null, 6]',NULL,6,9,100000.0,2.50000000000000035518e+01,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(7,'operator','withdrawn','cancelled','dc1','dc3',1005,1005,'{"id": "withdrawn", "start": 1005, "src": "dc1", "dst": "dc3", "demand": [[30, 1]]}','[["10.0.1.0/24"], ["10.0.3.0/24"], null, null, 7]',NULL,7,1,100000.0,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(8,'operator','split','sold','dc4','dc6',1001,1009,'{"id": "split", "start": 1001, "src": "dc4", "dst": "dc6", "demand": [[200, 15]], "routes": 4, "slots": 9}','[["10.0.4.0/24"], ["10.0.6.0/24"], null, null, 8]',NULL,8,72,100000.0,200.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(9,'operator','rerouted','sold','dc11','dc12',1001,1009,'{"id": "rerouted", "start": 1001, "src": "dc11", "dst": "dc12", "demand": [[35, 2]], "slots": 9}','[["10.0.11.0/24"], ["10.0.12.0/24"], null, null, 9]',NULL,9,9,100000.0,35.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(10,'operator','unsettled','sold','dc5','dc2',1001,1001,'{"id": "unsettled", "start": 1001, "src": "dc5", "dst": "dc2", "demand": [[20, 1]]}','[["10.0.5.0/24"], ["10.0.2.0/24"], null, null, 10]',NULL,10,1,100000.0,20.0,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(11,'operator','transfer é','sold','dc3','dc6',1003,1005,'{"id": "transfer \u00e9", "start": 1003, "src": "dc3", "dst": "dc6", "gigabytes": 0.2, "deadline": 1006, "budget": 9000, "max_rate": 6}','[["10.0.3.0/24"], ["10.0.6.0/24"], null, null, 11]',NULL,11,0,100210.0,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(12,'operator','refunded','cancelled','dc8','dc10',1005,1005,'{"id": "refunded", "start": 1005, "src": "dc8", "dst": "dc10", "gigabytes": 0.05, "deadline": 1006, "budget": 9000}','[["10.0.8.0/24"], ["10.0.10.0/24"], null, null, 12]',NULL,12,0,100210.0,NULL,NULL,NULL,NULL);
INSERT INTO "requests" VALUES(13,'acme','pending','pending','dc2','dc9',1004,1006,'{"id": "pending", "start": 1004, "src": "dc2", "dst": "dc9", "demand": [[90, 2]], "deadline": 1006, "routes": 2}','[["10.0.2.0/24"], ["10.0.9.0/24"], null, null, null]',NULL,NULL,30,100210.0,NULL,NULL,'a-key','9dbdf1aebebb646450b7763760de16fbc17e55145032f8c74fd4bdfdb9cd0188');
CREATE INDEX requests_by_end ON requests (status, last_slot);
CREATE INDEX requests_in_order ON requests (tenant, number);
CREATE INDEX requests_by_sites ON requests (src, dst, last_slot);
CREATE INDEX requests_by_status ON requests (status, first_slot);
CREATE INDEX requests_by_tenant ON requests (tenant, last_slot);
CREATE INDEX contracts_by_day ON contracts (day);
CREATE INDEX contracts_by_end ON contracts (end_slot);
CREATE INDEX contracts_by_revision ON contracts (settled, revision);
COMMIT;
